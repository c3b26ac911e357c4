"""The `example` directive: run code, and show it with what it printed and drew.

The examples of one page share a namespace. An error or a warning stops the build.
"""

import contextlib
import io
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from docutils import nodes
from sphinx.util.docutils import SphinxDirective

import sm_whitenoise as wn

plt.switch_backend("Agg")


class Example(SphinxDirective):
    has_content = True
    optional_arguments = 1  # what the figure shows
    final_argument_whitespace = True

    def run(self):
        code = "\n".join(self.content)
        namespace = self.env.temp_data.setdefault("example_namespace", {})
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), warnings.catch_warnings():
            warnings.simplefilter("error", wn.WhiteNoiseWarning)
            exec(compile(code, self.env.docname, "exec"), namespace)
        shown = [nodes.literal_block(code, code, language="python")]
        if text := printed.getvalue().rstrip():
            shown.append(nodes.literal_block(text, text, language="text"))
        for number in plt.get_fignums():
            name = f"_build/figures/{self.env.docname}-{self.lineno}-{number}.png"
            path = Path(self.env.srcdir) / name
            path.parent.mkdir(parents=True, exist_ok=True)
            plt.figure(number).savefig(path, dpi=110)
            shown.append(nodes.image(uri=f"/{name}", alt=" ".join(self.arguments)))
        plt.close("all")
        return shown


def setup(app):
    app.add_directive("example", Example)
