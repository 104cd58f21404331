! Calls UMAT for each of n points, as a solver does. STATEV has 15 entries.
subroutine sweep(n, props, stran, dstran, old, stress, statev, ddsdde, energies) bind(c)
  implicit none
  integer, value :: n
  double precision :: props(6), stran(6, n), dstran(6, n), old(15, n)
  double precision :: stress(6, n), statev(15, n), ddsdde(36, n), energies(2, n)
  double precision :: drot(9) = [1, 0, 0, 0, 1, 0, 0, 0, 1], time(2) = 1, x(9) = 0, pnewdt
  character(80) :: name = 'STEEL'
  integer :: i
  do i = 1, n
    statev(:, i) = old(:, i)
    energies(2, i) = 0
    pnewdt = 1d36
    call umat(stress(1, i), statev(1, i), ddsdde(1, i), energies(1, i), energies(2, i), x, x, x, x, x, stran(1, i), &
      dstran(1, i), time, time, x, x, x, x, name, 3, 3, 6, 15, props, 6, x, drot, pnewdt, x, x, x, i, 1, 1, 1, &
      [1, 1, 0, 0], 2)
  end do
end subroutine
