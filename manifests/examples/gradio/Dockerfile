FROM python:3.11-slim
RUN pip install --no-cache-dir gradio==6.33.1 && useradd --uid 1000 --create-home app
WORKDIR /app
COPY app.py .
USER 1000
