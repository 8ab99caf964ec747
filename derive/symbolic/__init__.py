"""SymPy machinery that knows nothing of maintenance. Each group starts with the modules to read first.

Named nodes
    `transforms` and `implicit` stand for inverse transforms and large chains; `roots` writes the first out.
Signs and cases
    `facts` splits an argument into cases, by `positivity` (signs), `zero` (on `ring`) and `branches`.
    `signs` is for sums of powers alone.
Confirmed calculus
    `integrals` and `limits` are the way in, and `calculus` walks a formula. Integrals are in `integration`,
    with `terms`, `primitives`, `substitutions`, `classical` and `integral_table`; sums in `sums`; limits in
    `asymptotics`, on `series`. `lifting` and `deadline` keep the work bounded.
Enclosures
    `enclosure` evaluates in `balls` (with `incomplete`); `quadrature` adds integrals and sums, with `tails`.
Readable forms
    `readable` searches by `arranging`, among `forms` of `quotients`; `named_roots` names a quadratic's roots.
Approximations
    `approximate` takes the `expansion` of a formula in truncated `orders`.
"""
