"""jaxtyping's annotations. Loading it takes as long as loading all our code, so only its users get the real ones."""

import sys
from typing import TYPE_CHECKING, Annotated

if TYPE_CHECKING or "jaxtyping" in sys.modules:
    from jaxtyping import Array, Bool, Float, Float32, Int, Int32, UInt8, UInt32
else:
    from jax import Array

    Bool = Float = Float32 = Int = Int32 = UInt8 = UInt32 = Annotated

__all__ = ["Array", "Bool", "Float", "Float32", "Int", "Int32", "UInt8", "UInt32"]
