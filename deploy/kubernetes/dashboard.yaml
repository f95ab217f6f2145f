# First: kubectl create secret generic stepahead --from-literal STEPAHEAD_TOKEN="$(openssl rand -hex 16)"
apiVersion: apps/v1
kind: Deployment
metadata:
  name: stepahead-dashboard
spec:
  replicas: 1
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: stepahead
      app.kubernetes.io/component: dashboard
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # Service links would set STEPAHEAD_* variables, which are read as settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: dashboard
          image: stepahead
          args: [dashboard, --config, /etc/stepahead/stepahead.toml]
          envFrom:
            - secretRef: {name: stepahead}
          ports:
            - {name: http, containerPort: 8050}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/stepahead, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: stepahead}
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: stepahead-dashboard
spec:
  selector:
    app.kubernetes.io/name: stepahead
    app.kubernetes.io/component: dashboard
  ports:
    - {name: http, port: 8050, targetPort: http}
