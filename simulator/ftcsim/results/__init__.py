"""The type of each result. The stored JSON and its JSON Schema follow from these types.

A result is a plain dict, so each type is a `TypedDict`. Every kind of result has two of them:

    class FitFindings(Remarks): ...             what the study returns

    class FitData(Heading, FitFindings):        what is stored, and what a page is made from
        kind: Literal["fit"]

The API joins the two, as in `FitResult({**provenance.heading, "kind": "fit", **findings})`.

A field is `NotRequired` if it does not always apply, or if a partial result or an earlier release lacks it.
JSON has no infinity, so an infinite number is None. `TypedDict` comes from `typing_extensions`, because
pydantic cannot read that of Python 3.11.
"""
