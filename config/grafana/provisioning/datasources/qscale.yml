# Copy to /etc/grafana/provisioning/datasources/, unless Grafana knows your Prometheus already.
apiVersion: 1
datasources:
  - name: Prometheus (qscale)
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
