"""Having the kernel ready. As a script, this compiles it, unless that has been done."""

from pcabm.model.engine.cache import COMPILING, is_compiled


def warm_up() -> None:
    """A small fit loads, or compiles, whatever the first real one would wait for."""
    import pcabm

    ties = [[float(i != j and (i < 4) == (j < 4)) for i in range(8)] for j in range(8)]
    fit = pcabm.fit(pcabm.Network.from_matrix(ties), degree_corrected=True)
    pcabm.compare(fit, fit)


if __name__ == "__main__" and not is_compiled():
    print(f"{COMPILING}.", flush=True)
    warm_up()
