"""A numba compiler for kernels that only other kernels call.

Their callers take their code in, optimise it and make machine code of it. numba would do all that for each kernel by
itself too, at every level of calls. Sparing it this reaches into numba, so versions not yet tried do it all.
"""

from typing import Any

import numba
from numba.core.compiler import Compiler

_NEWEST_TRIED = (0, 68)


class LinkOnly(Compiler):
    def define_pipelines(self) -> Any:
        if numba.version_info.short <= _NEWEST_TRIED:
            self.state.library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
            _leave_the_work_to_callers(self.state.library)
        return super().define_pipelines()


def _leave_the_work_to_callers(library: Any) -> None:
    finalise = library._finalize_final_module

    def finalise_declarations() -> None:
        library._finalized = True
        library._get_module_for_linking()  # keeps a whole copy for the callers
        for function in library._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        finalise()

    library._optimize_functions = lambda _module: None
    library._optimize_final_module = lambda: None
    library._finalize_final_module = finalise_declarations
