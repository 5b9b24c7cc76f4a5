FROM python:3.12-slim

COPY . /src
RUN pip install --no-cache-dir /src && federate example f14 /opt/f14 && rm -rf /src

WORKDIR /opt/f14
EXPOSE 60400
CMD ["rtig", "--host", "0.0.0.0"]
