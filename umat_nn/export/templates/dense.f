C     One layer, for COPIES numbers a neuron: its value, then its rates.
      SUBROUTINE ${prefix}DENSE(INPUTS, OUTPUTS, HIDDEN, W, X, Y)
      IMPLICIT NONE
      INTEGER, PARAMETER :: COPIES = $copies
      INTEGER INPUTS, OUTPUTS, HIDDEN, J, K
      DOUBLE PRECISION W(0:INPUTS, OUTPUTS), X(COPIES, INPUTS),
     &  Y(COPIES, OUTPUTS), SUMS(COPIES)
      DO J = 1, OUTPUTS
        SUMS = 0.0D0
        DO K = 1, INPUTS
          SUMS = SUMS + W(K, J) * X(:, K)
        END DO
        Y(:, J) = SUMS
        Y(1, J) = SUMS(1) + W(0, J)
        IF (HIDDEN > 0) CALL ${prefix}ACTIVATE(Y(1, J))
      END DO
      END
