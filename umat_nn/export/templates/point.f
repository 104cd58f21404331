C     One point in one kind of element.
$head
C     The law has NS state variables and NC components, and the host's
C     component I is its ORDER(I). STATEV has the state, the count of
C     MISSES, and if there is room a MARK and then the offset: the law's
C     strain less the host's. The mark is a value that no other routine
C     is likely to leave there.
$sizes
      DOUBLE PRECISION, PARAMETER :: STARTED = 987654.0D0
      INTEGER, EXTERNAL :: ${label}UPDATE, ${label}FROZEN,
     &  ${label}FIRST_STRAIN
      LOGICAL MARKED, ROOM
      INTEGER STATUS, K
      DOUBLE PRECISION OLD(NS), FIRST(NS), OFFSET(NC), STRAIN(NC),
     &  SIGMA(NC), STATE(NS), TANGENT(NC, NC), ENERGY(1), REST(1),
     &  LOST(1), NOW(3)

      MARKED = .FALSE.
      ROOM = NSTATV >= LAST
      IF (ROOM) THEN
        MARKED = ABS(STATEV(MARK) - STARTED) < 0.5D0
        ROOM = MARKED .OR. ALL(ABS(STATEV(MARK:LAST)) <= 0.0D0)
      END IF
      IF (.NOT. ROOM .AND. LAST_OF_STATE > MARK)
     &  CALL ${prefix}CRAMPED(CMNAME, NOEL, NPT)
$load_state
      OFFSET = 0.0D0
      IF (MARKED) THEN
$load_offset
      ELSE
C       A variable that the host has left at zero starts where the law
C       starts it.
        CALL ${label}INITIAL(PROPS, FIRST)
        IF (.NOT. ROOM .AND. ANY(ABS(FIRST) > 0.0D0))
     &    CALL ${prefix}CRAMPED(CMNAME, NOEL, NPT)
        WHERE (ABS(OLD) <= 0.0D0) OLD = FIRST
      END IF
$rotation
C     Without strain, the stress and the state are what the host has
C     brought. At time zero a mark too was brought, from another job.
C     In a linear step, CalculiX passes neither strain nor stress.
      IF (ALL(ABS(STRAN) <= 0.0D0)) THEN
        IF ((.NOT. MARKED .OR. TIME(2) <= 1.0D-9 * DTIME)
     &    .AND. .NOT. (LINEAR .AND. CALCULIX)) CALL START()
      END IF

$now
      IF (LINEAR) THEN
        CALL VIBRATE()
        RETURN
      END IF
      STRAIN = OFFSET
      DO K = 1, NTENS
        STRAIN(ORDER(K)) = OFFSET(ORDER(K)) + (STRAN(K) + DSTRAN(K))
      END DO
      STATUS = ${label}UPDATE(PROPS, STRAIN, OLD, NOW, SIGMA,
     &  STATE, TANGENT, ENERGY, LOST)
      FAILED = STATUS > $missed
      IF (FAILED) THEN
        IF (ALL(ABS(DSTRAN) <= HUGE(DSTRAN)))
     &    CALL ${prefix}REFUSE(STATUS, PROPS, CMNAME, NOEL, NPT)
      ELSE
        STRESS = SIGMA(ORDER(:NTENS))
$store_state
        IF (STATUS == $missed) STATEV(MISSES) = STATEV(MISSES) + 1.0D0
        IF (ROOM) STATEV(MARK) = STARTED
$store_offset
        CALL ${label}REST(PROPS, NOW, REST)
        SSE = ENERGY(1) - REST(1)
        SPD = SPD + LOST(1)
      END IF
C     With no increment, round-off would choose between the elastic and
C     the plastic tangent, and the plastic one overshoots at a reversal.
      IF (FAILED .OR. ALL(ABS(DSTRAN) <= 0.0D0)) CALL FREEZE(STRAN)
      CALL GIVE_TANGENT(DDSDDE)

      CONTAINS

C     The elastic SIGMA and TANGENT at this strain of the host.
      SUBROUTINE FREEZE(HOST)
      DOUBLE PRECISION HOST(NTENS)
      STRAIN = OFFSET
      STRAIN(ORDER(:NTENS)) = OFFSET(ORDER(:NTENS)) + HOST
      IF (${label}FROZEN(PROPS, STRAIN, OLD, NOW, SIGMA, STATE,
     &  TANGENT, ENERGY) /= $done) TANGENT = 0.0D0
      END SUBROUTINE

C     The routines below store the tangent row by row. A loop over ORDER
C     would cost more than an elastic step.
      SUBROUTINE GIVE_TANGENT(COLUMNS)
      DOUBLE PRECISION COLUMNS(*)
$tangent
      END SUBROUTINE

C     A linear step is elastic, and changes no state.
      SUBROUTINE VIBRATE()
      DOUBLE PRECISION BASE(NC, NC)
      CALL ${prefix}REFUSE($done, PROPS, CMNAME, NOEL, NPT)
      CALL FREEZE(STRAN)
      CALL GIVE_TANGENT(DDSDDE)
      STRESS = STRESS + MATMUL(DDSDDE, DSTRAN)
      IF (.NOT. CALCULIX) RETURN
C     Its DSTRAN is first the strain of the preload, and then that of a
C     mode. Only with NLGEOM does it tell them apart.
      BASE = TANGENT
      CALL FREEZE(DSTRAN)
      IF (JSTEP(3) == 1) STRESS = SIGMA(ORDER(:NTENS))
      IF (MAXVAL(ABS(TANGENT - BASE)) > 1.0D-9 * MAXVAL(ABS(BASE)))
     &  CALL NN_STOP(CMNAME, NOEL, NPT, 'the elastic stiffness ' //
     &  'depends on the strain, which CalculiX does not pass in a ' //
     &  'linear step: use *DYNAMIC')
      END SUBROUTINE

C     The OFFSET is the strain at which the law gives the host's STRESS
C     in the state OLD. A virgin point without stress has none.
      SUBROUTINE START()
      OFFSET = 0.0D0
      CALL ${label}INITIAL(PROPS, FIRST)
      IF (ALL(ABS(STRESS) <= 0.0D0) .AND.
     &  ALL(ABS(OLD - FIRST) <= 0.0D0)) RETURN
$at_start
      IF (ROOM) THEN
        SIGMA = 0.0D0
        SIGMA(ORDER(:NTENS)) = STRESS
        STATUS = ${label}FIRST_STRAIN(PROPS, SIGMA, OLD, NOW,
     &    OFFSET, STATE, TANGENT, ENERGY)
        CALL ${prefix}REFUSE(STATUS, PROPS, CMNAME, NOEL, NPT)
        OLD = STATE
      ELSE
        CALL FREEZE(STRAN)
        IF (NORM2(STRESS - SIGMA(ORDER(:NTENS))) >
     &    1.0D-9 * MAXVAL(ABS(TANGENT)) + 1.0D-6 * NORM2(STRESS))
     &    CALL ${prefix}CRAMPED(CMNAME, NOEL, NPT)
      END IF
      END SUBROUTINE
      END
