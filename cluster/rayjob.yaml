# One sweep as a KubeRay job. Set the image and the bucket; see docs/clusters.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: edgero
spec:
  # Pods lose their disks, so results go to S3.
  entrypoint: edgero run /study/spec.yaml --address auto --out s3://my-bucket/study
  shutdownAfterJobFinishes: true
  backoffLimit: 2  # If the head is lost, a new cluster resumes the sweep.
  rayClusterSpec:
    rayVersion: 2.61.0
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # It only drives and writes.
        disable-usage-stats: "true"
      template:
        spec:
          containers:
            - name: head
              image: edgero:latest
              envFrom:
                - secretRef: {name: edgero-s3}
              resources:
                requests: {cpu: "2", memory: 8Gi}
                limits: {cpu: "2", memory: 8Gi}
              volumeMounts:
                - {name: study, mountPath: /study}
          volumes:
            - name: study
              configMap: {name: edgero-study}
    workerGroupSpecs:
      - groupName: solvers
        replicas: 1
        minReplicas: 1
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: solver
                image: edgero:latest
                resources:
                  requests: {cpu: "8", memory: 16Gi}
                  limits: {cpu: "8", memory: 16Gi}
