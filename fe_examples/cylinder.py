"""A quarter of a thick cylinder, in N and mm, under a pressure that rises to collapse: plane strain in FEniCSx.

An increment that finds no equilibrium is halved, so the last pressure is the limit, which has a closed form.
Run it on any number of ranks: ``mpiexec -n 2 python -m umat_nn.fe_examples.cylinder``.
"""

import argparse

import numpy as np

import umat_nn as un
from umat_nn.fenicsx import SolidMaterial

# isort: split
import ufl  # after the adapter, which says how to install FEniCSx
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from mpi4py import MPI

LAW = un.J2Plasticity(E=206_900, nu=0.29, sigma_y0=450, h1=0, h2=1)
INNER, OUTER = 100, 200
LIMIT = 2 / np.sqrt(3) * LAW.sigma_y0 * np.log(OUTER / INNER)  # the closed form, without hardening
NEWTON = {
    "snes_linesearch_type": "none",
    "snes_rtol": 1e-10,
    "snes_max_it": 12,
    "ksp_type": "preonly",
    "pc_type": "lu",
}


def collapse(material: un.Material, comm: MPI.Comm = MPI.COMM_WORLD) -> list[tuple[float, float]]:
    """The pressure and the widening of the bore in each increment."""
    domain = mesh.create_rectangle(comm, [(INNER, 0), (OUTER, np.pi / 2)], (8, 24))
    bore = mesh.locate_entities_boundary(domain, 1, lambda x: np.isclose(x[0], INNER))
    radius, angle, _ = domain.geometry.x.T.copy()
    domain.geometry.x[:, :2] = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])

    space = fem.functionspace(domain, ("Lagrange", 2, (2,)))
    u, v = fem.Function(space), ufl.TestFunction(space)
    supports = []
    for axis in range(2):
        edge = mesh.locate_entities_boundary(domain, 1, lambda x, i=axis: np.isclose(x[i], 0))
        dofs = fem.locate_dofs_topological(space.sub(axis), 1, edge)
        supports.append(fem.dirichletbc(0.0, dofs, space.sub(axis)))
    ds = ufl.Measure("ds", domain, subdomain_data=mesh.meshtags(domain, 1, bore, 1))(1)
    pressure, outward = fem.Constant(domain, 0.0), -ufl.FacetNormal(domain)
    widening = fem.form(ufl.dot(u, outward) / (np.pi / 2 * INNER) * ds)

    solid = SolidMaterial(material, u)
    residual = solid.residual - pressure * ufl.dot(outward, v) * ds
    problem = NonlinearProblem(
        residual,
        u,
        J=solid.jacobian,
        bcs=supports,
        petsc_options_prefix="cylinder_",
        petsc_options=NEWTON,
    )

    curve, step = [(0.0, 0.0)], 50.0
    while step > 0.1:
        pressure.value = curve[-1][0] + step
        try:
            solid.solve(problem)
        except un.ConvergenceError:
            step /= 2
        else:
            curve.append((float(pressure.value), comm.allreduce(fem.assemble_scalar(widening))))
    return curve


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["network", "return_mapping"], default="network")
    curve = collapse(un.Material(LAW, solver=parser.parse_args().solver))
    if MPI.COMM_WORLD.rank == 0:
        print("pressure, MPa  widening, mm")
        for load, moved in curve:
            print(f"{load:13.2f} {moved:13.4f}")
        print(f"The closed form of the limit pressure is {LIMIT:.2f} MPa.")
