# Copy to /etc/grafana/provisioning/dashboards/, and qscale.json to the path below.
apiVersion: 1
providers:
  - name: qscale
    type: file
    options:
      path: /var/lib/grafana/dashboards/qscale
