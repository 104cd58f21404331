from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from trusses import exact

import umat_nn as un
from umat_nn import truss


def read(path):
    """The times and the meshes that a PVD file lists."""
    entries = ElementTree.parse(path).findall("Collection/DataSet")
    times = [float(entry.get("timestep")) for entry in entries]
    return times, [meshio.read(path.parent / entry.get("file")) for entry in entries]


def at_bars(meshes, name):
    return np.array([mesh.cell_data[name][0] for mesh in meshes])


@pytest.fixture
def solved(frame, bilinear):
    model = frame(types=(1, 2, 2, 2, 2))
    truss.attach(model, bilinear, [8], expansion=1e-5)
    truss.attach(model, exact(un.CohesiveDamage(K=100, Y0=0.002, h1=1, h2=10)), [4])
    truss.solve(model, [1, 2.5, 0], forces={(12, "z"): [-0.1] * 3}, temperature=[30, 40, 50])
    return model


def test_every_increment_reads_back(solved, field, tmp_path, capsys):
    path = tmp_path / "new folder" / "R&D é.pvd"
    truss.export(solved, path)
    times, meshes = read(path)
    assert times == [0, 1, 2, 3]
    last = meshes[-1]
    assert_array_equal(last.points, solved.Nodes.coords)
    assert_array_equal(last.point_data["node"][last.cells_dict["line"]], solved.Elements.conns)
    assert_array_equal(last.cell_data["bar"][0], solved.Elements.labels)
    assert_array_equal([mesh.point_data["displacement"] for mesh in meshes], field(solved, "U"))
    assert_array_equal([mesh.point_data["reaction"] for mesh in meshes], truss.reactions(solved))
    for mesh in meshes:
        assert_allclose(
            (mesh.point_data["reaction"] + mesh.point_data["load"]).sum(axis=0), 0, atol=1e-9
        )
    assert_array_equal(at_bars(meshes, "force"), field(solved, "element_force")[..., 0])
    assert_array_equal(at_bars(meshes, "stress"), field(solved, "element_stress")[..., 0])
    assert_array_equal(at_bars(meshes, "strain"), field(solved, "stretch")[..., 0] - 1)
    assert_array_equal(at_bars(meshes, "temperature")[:, 0], [20, 30, 40, 50])
    assert capsys.readouterr() == ("", "")


def test_state_has_the_names_of_the_laws_that_were_solved(solved, bilinear, tmp_path):
    state = solved.Results.R[-1].state_v
    truss.attach(solved, bilinear)
    solved.Elements.del_element(3)
    truss.export(solved, tmp_path / "a.pvd")
    data = read(tmp_path / "a.pvd")[1][-1].cell_data
    assert state[3, 0] > 0 and state[4, 0] > 0
    assert_array_equal(
        data["state_eps_p"][0], [np.nan, state[1, 1], state[2, 1], state[3, 0], np.nan]
    )
    assert_array_equal(data["state_d"][0], [*[np.nan] * 4, state[4, 0]])


@pytest.mark.parametrize("attached", [False, True])
def test_the_results_of_run_are_written_too(frame, stock, bilinear, tmp_path, attached):
    model = frame(steps=2) if attached else stock((2,) * 5, 2)
    if attached:
        truss.attach(model, bilinear)
        model.build()
        model.run()
    truss.export(model, tmp_path / "a.pvd")
    times, meshes = read(tmp_path / "a.pvd")
    assert times == list(range(13)) and not at_bars(meshes, "strain")[0].any()
    assert_allclose(
        at_bars(meshes, "stress"),
        100 * (at_bars(meshes, "strain") - at_bars(meshes, "state_eps_p")),
    )


def test_times_are_kept_and_equal_ones_stay_apart(solved, tmp_path):
    truss.solve(solved, [1] * 5, time=[0, 1e-3, 1e12, 1e12, 2e12])
    truss.export(solved, tmp_path / "a.pvd")
    times = read(tmp_path / "a.pvd")[0]
    assert (np.diff(times) > 0).all()
    assert_allclose(times, [0, 0, 1e-3, 1e12, 1e12, 2e12], rtol=1e-12, atol=1e-8)


def test_a_failure_leaves_the_earlier_files_as_they_were(solved, frame, tmp_path, monkeypatch):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def write(mesh, path, kind, original=meshio.Mesh.write):
        if "0002" in path.name:
            raise OSError("no space left")
        original(mesh, path, kind)

    truss.export(solved, tmp_path / "a.pvd")
    before = files()
    truss.solve(solved, [0.1, 0.2])
    monkeypatch.setattr(meshio.Mesh, "write", write)
    with pytest.raises(OSError, match="no space"):
        truss.export(solved, tmp_path / "a.pvd")
    with pytest.raises(ValueError, match="must end in .pvd"):
        truss.export(solved, tmp_path / "a.vtk")
    with pytest.raises(ValueError, match="no results"):
        truss.export(frame(), tmp_path / "a.pvd")
    assert files() == before
