"""Cheaper ways through numba's compiler. A warm run takes none of them, so numba is imported only within them.

All of them lean on private names of numba. Where one is missing, numba's own way is taken: it is
slower, and gives the same result.
"""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

CHANGED = (ImportError, AttributeError, TypeError, ValueError)  # what a changed numba raises


@contextmanager
def _replaced(owner: Any, name: str, method: Callable[..., Any]) -> Iterator[None]:
    """Replace a method of one object for the length of a block."""
    with ExitStack() as stack:
        if name not in vars(owner):
            setattr(owner, name, method)
            stack.callback(delattr, owner, name)
        yield


class _NoEngine:
    """The code generator of a helper, which has no address at which to store anything."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *arguments: Any) -> None:
        pass


@cache
def _helper_compiler() -> type:
    """A compiler that stops at intermediate code.

    Left alone, numba optimises each function together with all that it calls, and makes machine code
    of it, so a helper five calls deep is compiled six times.
    """
    from llvmlite.binding import FunctionPassManager, Linkage
    from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
    from numba.core.compiler import Compiler

    for name in ("_optimize_functions", "finalize", "_get_module_for_linking", "get_pointer_to_function"):
        getattr(JITCodeLibrary, name)
    steps = FunctionPassManager.add_sroa_pass, FunctionPassManager.add_simplify_cfg_pass
    new_builder = JITCPUCodegen._pass_builder

    class HelperLibrary(JITCodeLibrary):
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout
            for function in module.functions:
                if not function.is_declaration:
                    passes = FunctionPassManager()
                    for add in steps:
                        add(passes)
                    passes.run(function, new_builder(self._codegen))

        def finalize(self) -> None:
            self._finalized = True

        def _get_module_for_linking(self) -> Any:
            """This helper and all that it calls, as one module for a kernel."""
            libraries = [self]
            for library in libraries:
                if isinstance(library, HelperLibrary):
                    libraries += [each for each in dict.fromkeys(library._linking_libraries) if each not in libraries]
            module = self._final_module.clone()
            # numba's own come last, as only those of their functions are taken that are called by then.
            for library in sorted(libraries[1:], key=lambda library: not isinstance(library, HelperLibrary)):
                own = isinstance(library, HelperLibrary)
                module.link_in(library._final_module if own else library._get_module_for_linking(), preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = "linkonce_odr"
            return module

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    class HelperCompiler(Compiler):
        def __init__(self, typing: Any, target: Any, library: Any, *arguments: Any) -> None:
            library = library or HelperLibrary(_NoEngine(target.codegen()), "helper")
            super().__init__(typing, target, library, *arguments)

        def define_pipelines(self) -> Any:
            """Without the search for array expressions, which would allocate, or for closures where there are none."""
            (pipeline,) = super().define_pipelines()
            closures = any(map(inspect.iscode, self.state.func_id.code.co_consts))
            idle = ["NopythonRewrites", *["InlineClosureLikes"] * (not closures)]
            pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in idle]
            pipeline.finalize()
            return [pipeline]

    return HelperCompiler


@cache
def _helper_options() -> dict[str, Any]:
    """That compiler, if it passes a trial with this numba."""
    import numba

    with suppress(Exception):
        kernel: dict[str, Any] = {"no_cfunc_wrapper": True}
        options: dict[str, Any] = kernel | {"pipeline_class": _helper_compiler(), "no_cpython_wrapper": True}
        deep: Any = numba.njit(**options)(lambda x: x + 1)
        shallow: Any = numba.njit(**options)(lambda x: 2 * deep(x))
        if numba.njit(**kernel)(lambda x: shallow(x))(1) == 4:
            return {"pipeline_class": _helper_compiler()}
    return {}


def helper(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit` for a function that only compiled code calls.

    numba would compile it once more for each integer constant that it is given. Here it is compiled
    for plain integers, unless it needs the constant, as to index a mixed tuple.
    """
    import numba

    dispatcher: Any = numba.njit(**options, **_helper_options())(function)
    with suppress(*CHANGED):
        as_given, unliteral = dispatcher.get_call_template, numba.types.unliteral

        def for_plain_types(arguments: Any, keywords: Any) -> Any:
            plain = tuple(map(unliteral, arguments))
            if plain != tuple(arguments):
                with suppress(numba.TypingError):
                    return as_given(plain, keywords)
            return as_given(arguments, keywords)

        dispatcher.get_call_template = for_plain_types
    return dispatcher


_signatures: dict[Any, Any] = {}


@contextmanager
def compiling(dispatcher: Any) -> Iterator[None]:
    """Within this block the garbage collector rests, and numba works out the type of `float + float` once."""
    import numba

    with ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        with suppress(*CHANGED):
            resolve, types = dispatcher.typingctx.resolve_function_type, numba.types
            plain, scalars = types.Function, (types.Number, types.Boolean, types.NoneType)

            def remembering(function: Any, arguments: Any, keywords: Any) -> Any:
                if keywords or not (isinstance(function, plain) or getattr(function, "__module__", "") == "_operator"):
                    return resolve(function, arguments, keywords)
                key = function, tuple(arguments)
                found = _signatures.get(key) or resolve(function, arguments, keywords)
                if found is not None and isinstance(found.return_type, scalars):
                    _signatures[key] = found
                return found

            stack.enter_context(_replaced(dispatcher.typingctx, "resolve_function_type", remembering))
        yield
