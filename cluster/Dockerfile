# The image for rayjob.yaml. Its build context is dist/, which holds edgero's wheel.
FROM rayproject/ray:2.61.0-py311
COPY --chown=ray *.whl /tmp/wheels/
RUN pip install --no-cache-dir /tmp/wheels/*.whl
