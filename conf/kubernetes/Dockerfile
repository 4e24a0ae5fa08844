# The image of drivers and executors. Build it from the checkout's root, as docs/clusters.md shows.
FROM python:3.11-slim-trixie

RUN apt-get update \
    && apt-get install -y --no-install-recommends openjdk-21-jre-headless procps tini \
    && rm -rf /var/lib/apt/lists/*

# Hadoop needs a user with a name, and Numba a home for its cache. 185 is the id in Spark's own images.
RUN useradd --uid 185 --user-group --create-home spark

COPY pyproject.toml setup.py requirements.lock README.md LICENSE /opt/chargeplan/
COPY lib /opt/chargeplan/lib
RUN pip install --no-cache-dir --constraint /opt/chargeplan/requirements.lock "/opt/chargeplan[local,gurobi]"

# The package pyspark is a whole Spark, with its Kubernetes support.
ENV SPARK_HOME=/usr/local/lib/python3.11/site-packages/pyspark
COPY --chmod=644 jars/*.jar $SPARK_HOME/jars/
COPY jobs /opt/chargeplan/jobs
COPY conf /opt/chargeplan/conf

# A number, because Kubernetes cannot tell from a name that the user is not root.
USER 185
WORKDIR /home/spark
ENTRYPOINT ["tini", "-s", "--", "bash", "/opt/chargeplan/conf/kubernetes/entrypoint.sh"]
