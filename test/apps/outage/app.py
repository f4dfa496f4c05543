"""Counts clicks in its session. Once started, it answers when the file "go" appears, and then writes "answered"."""

import os
import time
from pathlib import Path

import streamlit as st

signals = Path(os.environ["SIGNALS"])
state = st.session_state
state.clicks = state.get("clicks", 0) + st.button("Add one")
started = st.button("Start")
st.text(f"Clicks: {state.clicks}")

if started:
    (signals / "started").touch()
    while not (signals / "go").exists():
        time.sleep(0.05)
    state.answer = (signals / "go").read_text().strip()
st.text(f"Answer: {state.get('answer')}")
if started:
    (signals / "answered").touch()
