! J2 plasticity with Voce and linear hardening, as one would write it by hand: radial return with a scalar Newton
! iteration, and the consistent tangent. It has the results of the exported UMAT, and none of its checks.
subroutine umat(stress, statev, ddsdde, sse, spd, scd, rpl, ddsddt, drplde, drpldt, stran, dstran, time, dtime, temp, &
    dtemp, predef, dpred, cmname, ndi, nshr, ntens, nstatv, props, nprops, coords, drot, pnewdt, celent, dfgrd0, &
    dfgrd1, noel, npt, layer, kspt, jstep, kinc)
  implicit double precision (a-h, o-z)
  character(80) :: cmname
  dimension stress(6), statev(*), ddsdde(6, 6), stran(6), dstran(6), props(6), elastic(6), s(6), flow(6)

  shear = props(1) / (2 * (1 + props(2)))
  bulk = props(1) / (3 * (1 - 2 * props(2)))
  sy = props(3); h1 = props(4); h2 = props(5); h = props(6)

  elastic = stran + dstran - statev(1:6)
  volume = sum(elastic(1:3))
  s(1:3) = 2 * shear * (elastic(1:3) - volume / 3)
  s(4:6) = shear * elastic(4:6)
  q = sqrt(1.5d0 * sum(s(1:3)**2) + 3 * sum(s(4:6)**2))
  xi = statev(7)
  decay = exp(-h2 * xi)
  excess = q - (sy + h1 * (1 - decay) + h * xi)

  scale = 1
  ddsdde = 0
  if (excess > 0) then
    step = 0
    do iteration = 1, 50
      slope = 3 * shear + h + h1 * h2 * decay
      if (abs(excess) <= 1d-12 * sy) exit
      step = step + excess / slope
      decay = exp(-h2 * (xi + step))
      excess = q - 3 * shear * step - (sy + h1 * (1 - decay) + h * (xi + step))
    end do
    flow = s / q
    scale = 1 - 3 * shear * step / q
    factor = 9 * shear**2 * (step / q - 1 / slope)
    do j = 1, 6
      ddsdde(:, j) = factor * flow(j) * flow
    end do
    statev(1:3) = statev(1:3) + 1.5d0 * step * flow(1:3)
    statev(4:6) = statev(4:6) + 3 * step * flow(4:6)
    xi = xi + step
    statev(7) = xi
    spd = spd + sy * step
  end if

  stress = scale * s
  stress(1:3) = stress(1:3) + bulk * volume
  ddsdde(1:3, 1:3) = ddsdde(1:3, 1:3) + (bulk - 2 * shear * scale / 3)
  do j = 1, 3
    ddsdde(j, j) = ddsdde(j, j) + 2 * shear * scale
    ddsdde(j + 3, j + 3) = ddsdde(j + 3, j + 3) + shear * scale
  end do
  sse = bulk * volume**2 / 2 + (scale * q)**2 / (6 * shear) + h1 * (xi + (decay - 1) / h2) + h * xi**2 / 2
end subroutine
