apiVersion: 1
providers:
  - name: lemonwatch
    folder: lemonwatch
    type: file
    options:
      path: /etc/grafana/lemonwatch
