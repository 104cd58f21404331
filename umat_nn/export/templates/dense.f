C     One layer, for COPIES numbers a neuron: its value, then its rates.
      SUBROUTINE ${prefix}DENSE(COPIES, INPUTS, OUTPUTS, HIDDEN,
     &  W, X, Y)
      IMPLICIT NONE
      INTEGER COPIES, INPUTS, OUTPUTS, HIDDEN, J, K
      DOUBLE PRECISION W(0:INPUTS, OUTPUTS), X(COPIES, INPUTS),
     &  Y(COPIES, OUTPUTS)
      DO J = 1, OUTPUTS
        Y(:, J) = 0.0D0
        Y(1, J) = W(0, J)
        DO K = 1, INPUTS
          Y(:, J) = Y(:, J) + W(K, J) * X(:, K)
        END DO
        IF (HIDDEN > 0) CALL ${prefix}ACTIVATE(Y(1, J))
      END DO
      END
