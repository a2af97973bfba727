# Leave this file out if Grafana already has a Prometheus data source: the dashboards offer any.
apiVersion: 1
datasources:
  - name: Prometheus (lemonwatch)
    uid: lemonwatch-prometheus
    type: prometheus
    access: proxy
    # Grafana fills this in from its environment. An address written here works as well.
    url: $PROMETHEUS_URL
