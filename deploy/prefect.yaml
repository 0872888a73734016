# The deployments that `hemcast deploy` registers, for those who keep theirs in Prefect's own format:
#   prefect work-pool create hemcast --type process
#   prefect work-pool create gpu --type process
#   export HEMCAST_SOURCE=s3://bucket/sales/ HEMCAST_TO=s3://bucket/forecasts
#   prefect deploy --all --prefect-file deploy/prefect.yaml
# `settings` takes any name in docs/settings.md, over the worker's own. Secrets belong in the worker's environment.
name: hemcast

# The workers have hemcast installed, so there is no code to build, push or pull.
build: []
push: []
pull: []

definitions:
  settings: &settings
    source: "{{ $HEMCAST_SOURCE }}"
    to: "{{ $HEMCAST_TO }}"
    max_age_days: 21
    # gpu_pool: gpu
  # Prefect's default is a temporary folder, in which the default home would be lost after every run.
  job_variables: &job_variables
    working_dir: .

# The destination's own lock allows one run at a time. Add no concurrency_limit: a Prefect server that restarts during
# a run never frees that run's slot, and would hold back every later run.
deployments:
  - name: weekly
    description: Retrain with the tuned settings, and publish.
    entrypoint: flows.weekly.weekly_forecast
    work_pool: {name: hemcast, job_variables: *job_variables}
    schedules:
      - {cron: "0 6 * * 1", timezone: UTC}
    parameters:
      settings: *settings

  - name: monthly-search
    description: Search the settings again, retrain, and publish.
    entrypoint: flows.weekly.weekly_forecast
    work_pool: {name: hemcast, job_variables: *job_variables}
    schedules:
      - {cron: "0 6 1 * *", timezone: UTC}
    parameters:
      settings:
        <<: *settings
        search: always

  # A weekly run finds this deployment by its pool's name, so the two names must stay the same.
  - name: gpu
    description: Train networks for a weekly run, which starts this itself.
    entrypoint: flows.compute.training.train_networks
    work_pool: {name: gpu, job_variables: *job_variables}
