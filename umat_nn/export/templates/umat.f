      SUBROUTINE UMAT(STRESS, STATEV, DDSDDE, SSE, SPD, SCD,
     &  RPL, DDSDDT, DRPLDE, DRPLDT,
     &  STRAN, DSTRAN, TIME, DTIME, TEMP, DTEMP, PREDEF, DPRED, CMNAME,
     &  NDI, NSHR, NTENS, NSTATV, PROPS, NPROPS, COORDS, DROT, PNEWDT,
     &  CELENT, DFGRD0, DFGRD1, NOEL, NPT, LAYER, KSPT, JSTEP, KINC)
      IMPLICIT NONE
      CHARACTER(80) CMNAME
      INTEGER NDI, NSHR, NTENS, NSTATV, NPROPS, NOEL, NPT, LAYER, KSPT,
     &  JSTEP(*), KINC
      DOUBLE PRECISION STRESS(NTENS), STATEV(NSTATV),
     &  DDSDDE(NTENS, NTENS), SSE, SPD, SCD, RPL, DDSDDT(NTENS),
     &  DRPLDE(NTENS), DRPLDT, STRAN(NTENS), DSTRAN(NTENS), TIME(2),
     &  DTIME, TEMP, DTEMP, PREDEF(*), DPRED(*), PROPS(NPROPS),
     &  COORDS(3), DROT(3, 3), PNEWDT, CELENT, DFGRD0(3, 3),
     &  DFGRD1(3, 3)
C     What an increment is cut to if a point has no answer.
      DOUBLE PRECISION, PARAMETER :: CUT = 0.25D0
      LOGICAL, EXTERNAL :: NN_NAMED
      LOGICAL CALCULIX, TURNS, FAILED

C     Abaqus passes a large PNEWDT. CalculiX passes -1, or the CUT that
C     an earlier point has asked for.
      CALCULIX = PNEWDT < 0.0D0 .OR. ABS(PNEWDT - CUT) <= 0.0D0
      IF (CALCULIX .AND. NTENS == 6) THEN
        IF (JSTEP(3) == 1) CALL NN_GREEN(STRAN, DFGRD0)
        IF (NPROPS > $calculix_most) CALL NN_CROWDED()
      END IF
C     Abaqus has turned STRAN and STRESS by DROT, and the state must
C     follow. CalculiX passes a DROT too, but keeps them in axes that
C     turn with the material.
      TURNS = .NOT. CALCULIX .AND.
     &  ABS(DROT(1, 2)) + ABS(DROT(1, 3)) + ABS(DROT(2, 3)) > 0.0D0

      FAILED = .FALSE.
$calls
      IF (FAILED) PNEWDT = CUT
      END

C     Whether a material's name is NAME, in any case. It may begin with
C     _, as it does after CalculiX has taken its prefix off, and it may
C     go on after a _ or a -.
      LOGICAL FUNCTION NN_NAMED(CMNAME, NAME)
      IMPLICIT NONE
      CHARACTER(*) CMNAME, NAME
      CHARACTER LETTER
      INTEGER SKIP, I
      NN_NAMED = .FALSE.
      SKIP = MERGE(1, 0, CMNAME(1:1) == '_')
      DO I = 1, LEN(NAME)
        LETTER = CMNAME(SKIP + I:SKIP + I)
        IF (LETTER >= 'a' .AND. LETTER <= 'z')
     &    LETTER = ACHAR(IACHAR(LETTER) - IACHAR('a') + IACHAR('A'))
        IF (LETTER /= NAME(I:I)) RETURN
      END DO
      I = SKIP + LEN(NAME) + 1
      NN_NAMED = INDEX(' _-', CMNAME(I:I)) > 0
      END

C     Warn once if a large strain is the Green-Lagrange strain of F.
C     Its trace tells, in any axes.
      SUBROUTINE NN_GREEN(STRAN, F)
      IMPLICIT NONE
      DOUBLE PRECISION STRAN(6), F(3, 3), TRACE
      LOGICAL, SAVE :: WARNED = .FALSE.
      IF (WARNED .OR. MAXVAL(ABS(STRAN)) < 0.01D0) RETURN
      TRACE = (SUM(F * F) - 3.0D0) / 2.0D0
      IF (ABS(SUM(STRAN(1:3)) - TRACE) > 1.0D-12) RETURN
      WARNED = .TRUE.
      WRITE (*, '(4A)') 'UMAT warning: the strain has passed 1 %, ',
     &  'and CalculiX takes the law for one of Green-Lagrange strain. ',
     &  'For true stress and logarithmic strain, begin the ',
     &  'name of the material with ABAQUSNL.'
      END

C     Warn once of more constants than CalculiX may have room for.
      SUBROUTINE NN_CROWDED()
      IMPLICIT NONE
      LOGICAL, SAVE :: WARNED = .FALSE.
      IF (WARNED) RETURN
      WARNED = .TRUE.
      WRITE (*, '(3A)') 'UMAT warning: with over $calculix_most constants, ',
     &  'CalculiX 2.20 overwrites its own memory. Give CONSTANTS=0, ',
     &  'and the exported values are used.'
      END

C     Gaussian elimination for a positive definite A. B becomes the
C     solution.
      SUBROUTINE NN_SOLVE(N, A, B)
      IMPLICIT NONE
      INTEGER N, I, K
      DOUBLE PRECISION A(N, N), B(N), FACTOR
      DO K = 1, N
        DO I = K + 1, N
          FACTOR = A(I, K) / A(K, K)
          A(I, K:) = A(I, K:) - FACTOR * A(K, K:)
          B(I) = B(I) - FACTOR * B(K)
        END DO
      END DO
      DO K = N, 1, -1
        B(K) = (B(K) - SUM(A(K, K + 1:) * B(K + 1:))) / A(K, K)
      END DO
      END

C     End the analysis with a message.
      SUBROUTINE NN_STOP(CMNAME, NOEL, NPT, WHY)
      IMPLICIT NONE
      CHARACTER(*) CMNAME, WHY
      INTEGER NOEL, NPT
      WRITE (*, '(3A, I0, A, I0, 2A)') 'UMAT error in material ',
     &  TRIM(CMNAME), ', element ', NOEL, ', point ', NPT, ': ', WHY
      STOP 1
      END
