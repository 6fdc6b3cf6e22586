"""Problem files."""

import pickle

import pytest

import titchmarsh


def test_a_file_is_the_problem_of_its_keywords(tmp_path):
    path = tmp_path / "morse.toml"
    path.write_text('q = "D*(1 - exp(-x))^2"\nleft = -inf\n\n[parameters]\nD = 100\n')
    problem = titchmarsh.Problem.load(path, parameters={"D": 25})
    assert problem.eigenvalues(range(2)).value == pytest.approx([4.75, 12.75], rel=1e-12)
    same = titchmarsh.Problem(q="D*(1 - exp(-x))^2", left="-inf", parameters={"D": 25})
    assert problem == same == pickle.loads(pickle.dumps(problem))
    assert hash(problem) == hash(same)


def test_a_mistake_in_a_file_names_its_line_and_key(tmp_path):
    path = tmp_path / "wrong.toml"
    with pytest.raises(FileNotFoundError, match=r"wrong\.toml"):
        titchmarsh.Problem.load(path)
    path.write_text('left = 1\nq = "a*x"\n')
    with pytest.raises(titchmarsh.FormulaError, match="line 2: key `q`"):
        titchmarsh.Problem.load(path)
    with pytest.raises(TypeError, match="potential"):
        titchmarsh.Problem.load(path, potential="x")
