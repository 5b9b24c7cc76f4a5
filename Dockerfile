FROM python:3.12-slim

COPY . /src
RUN pip install --no-cache-dir /src && rm -rf /src

# A new volume takes the owner of the folder that it covers, which lets this user write results.
RUN groupadd --gid 10001 tickgate \
    && useradd --uid 10001 --gid 10001 --create-home --no-log-init tickgate \
    && install -d -o 10001 -g 10001 /results

# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 10001:10001
WORKDIR /home/tickgate
EXPOSE 60400
CMD ["rtig", "--host", "0.0.0.0"]
