# Ray's cluster launcher: a steady head, and spot workers that may vanish.
#   .venv/bin/pip install '.[aws]'
#   .venv/bin/pip wheel --no-deps -w dist . && ray up configs/cluster/launcher.yaml
#   ray dashboard configs/cluster/launcher.yaml     # forwards port 8265 for `mabc submit`
cluster_name: mabc
max_workers: 4
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-west-1
auth:
  ssh_user: ubuntu
docker:
  image: rayproject/ray:2.61.0-py311
  container_name: ray
  # The launcher removes its containers, so the results are kept on the head's own disk.
  head_run_options: ["-v /home/ubuntu/mabc-results:/home/ray/mabc-results"]
initialization_commands:
  - mkdir -p /home/ubuntu/mabc-results

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # the driver and its run folder live here, so no island does
    node_config:
      InstanceType: m6i.xlarge
  worker:
    # A solve asks for as many CPUs as it has --islands. A first worker takes minutes: --set worker_timeout=900.
    min_workers: 0
    max_workers: 4
    resources: {}
    node_config:
      InstanceType: c6i.4xlarge
      InstanceMarketOptions: {MarketType: spot}

file_mounts:
  /tmp/mabc-dist: ./dist
setup_commands:
  - pip install /tmp/mabc-dist/mabc-*.whl
