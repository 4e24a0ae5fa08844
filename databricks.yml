# The nightly job and its check as a Databricks bundle. docs/clusters.md says how to deploy them.
bundle:
  name: chargeplan

include:
  - conf/databricks/*.yml

artifacts:
  wheel:
    type: whl
    path: .
    build: python -m pip wheel --no-deps --wheel-dir dist .

variables:
  catalog:
    description: The Unity Catalog catalog of the tables.
    default: main
  schema:
    description: The schema of the tables.
  feed:
    description: The raw files, in a volume. With a date pattern, a night reads only the files it needs.
  config:
    description: A chargeplan config in a volume, or the name of a shipped example.
  node_type:
    description: The machine type. The default is one of AWS's.
    default: m5d.xlarge
  workers:
    description: The number of worker machines.
    default: 2
  cores:
    description: The number of cores on all workers together.
    default: "8"
  timezone:
    description: The zone of the schedule. Use the feed's, so that yesterday has ended when the job starts.
    default: UTC
  sedona_version:
    description: Sedona's jar and Python package. 1.8.0 has known faults on runtime 17.
    default: 1.9.1
  geotools_version:
    description: Has no effect. It is declared so that a deployment that sets it is not refused.
    default: unused

targets:
  dev:
    default: true
    # Pauses the schedule and puts the user's name on the job.
    mode: development
    variables:
      schema: chargeplan_dev
  prod:
    mode: production
    workspace:
      root_path: /Workspace/Users/${workspace.current_user.userName}/.bundle/${bundle.name}/${bundle.target}
    variables:
      schema: chargeplan
