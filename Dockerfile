ARG PYTHON=3.12

# The C compiler, which the compiled step needs, stays in this stage.
FROM python:${PYTHON}-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
RUN python -m venv /opt/tickgate
ENV PATH=/opt/tickgate/bin:$PATH

# Tickgate's extras, with commas between them: --build-arg EXTRAS=fmi,pandas
ARG EXTRAS=
COPY . /src
# Of a mistyped extra, pip would only warn.
RUN for extra in $(echo "$EXTRAS" | tr , ' '); do \
        sed -n '/^.project.optional-dependencies/,/^$/p' /src/pyproject.toml | grep -q "^$extra = " \
        || { echo "Tickgate has no extra '$extra'. See pyproject.toml." >&2; exit 1; }; \
    done
RUN pip install --no-cache-dir "/src${EXTRAS:+[$EXTRAS]}"

FROM python:${PYTHON}-slim
COPY --from=build /opt/tickgate /opt/tickgate
ENV PATH=/opt/tickgate/bin:$PATH
# Where compiling fails, pip installs the plain source and says nothing.
RUN python -c 'import sys, rti_protocol.compiled as step; sys.exit(step.why_plain() and step.description())'

# A new volume takes the owner of the folder that it covers, which lets this user write results.
RUN groupadd --gid 10001 tickgate \
    && useradd --uid 10001 --gid 10001 --create-home --no-log-init tickgate \
    && install -d -o 10001 -g 10001 /results

# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 10001:10001
WORKDIR /home/tickgate
EXPOSE 60400
CMD ["rtig", "--host", "0.0.0.0"]
