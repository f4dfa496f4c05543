import os

from dash import Dash, Input, Output, State, dcc, html

app = Dash(__name__, title="Dash example")

# Shared by every request to this process. With one ticket for each Pod, that is one visitor at a time.
notes: list[str] = []

app.layout = html.Main(
    [
        html.H1("Dash example"),
        html.P(f"Served by {os.environ.get('POD_NAME')}"),
        html.Label(["Your name ", dcc.Input(id="name", value="")]),
        html.P(id="greeting"),
        html.Button("Remember it", id="remember"),
        html.P(id="notes"),
    ],
    style={"fontFamily": "sans-serif", "maxWidth": "30rem", "margin": "2rem auto"},
)


@app.callback(Output("greeting", "children"), Input("name", "value"))
def greet(name):
    return f"Hello, {name or 'stranger'}!"


@app.callback(Output("notes", "children"), Input("remember", "n_clicks"), State("name", "value"))
def remember(clicks, name):
    if clicks and name:
        notes.append(name)
    return f"This process remembers: [{', '.join(notes)}]"


if __name__ == "__main__":
    app.run(dev_tools_disable_version_check=True)
