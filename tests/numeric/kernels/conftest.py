import pytest

from numeric.kernels.native import NotNative, compiler


@pytest.fixture(params=["numpy", "native"])
def back_end(request, monkeypatch):
    """Run a test without the extra `fast`, and with it on arrays of 64 points or more."""
    if request.param == "native":
        try:
            compiler.llvm()
        except NotNative:
            pytest.skip("needs the extra `fast`")
    for module in "kernels.ladder", "kernels.kernel", "linalg.propagation":
        monkeypatch.setattr(f"numeric.{module}.LARGE", 64 if request.param == "native" else 2**62)
    return request.param
