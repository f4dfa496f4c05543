import os

import gradio as gr

# Shared by every request to this process. With one ticket for each Pod, that is one visitor at a time.
notes: list[str] = []


def remember(name: str) -> str:
    if name:
        notes.append(name)
    return f"This process remembers: [{', '.join(notes)}]"


with gr.Blocks(title="Gradio example") as demo:
    gr.Markdown(f"# Gradio example\n\nServed by {os.environ.get('POD_NAME')}")
    name = gr.Textbox(label="Your name")
    greeting = gr.Markdown("Hello, stranger!")
    name.submit(lambda text: f"Hello, {text or 'stranger'}!", name, greeting)
    gr.Button("Remember it").click(remember, name, gr.Markdown(remember("")))

demo.launch(
    # The default theme loads its fonts from another site.
    theme=gr.themes.Default(font=["system-ui", "sans-serif"], font_mono=["monospace"]),
)
