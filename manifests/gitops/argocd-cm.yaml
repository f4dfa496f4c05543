# Teaches Argo CD a TicketPool's health. This is a patch for its ConfigMap:
#
#   kubectl -n argocd patch configmap argocd-cm --patch-file manifests/gitops/argocd-cm.yaml
data:
  resource.customizations.health.ticketpool.dev_TicketPool: |
    local status = obj.status or {}
    if status.observedGeneration ~= obj.metadata.generation then
      return { status = "Progressing", message = "Waiting for the TicketPool operator to see this spec." }
    end

    local conditions = {}
    for _, condition in ipairs(status.conditions or {}) do
      conditions[condition.type] = condition
    end
    local ready, progressing = conditions.Ready or {}, conditions.Progressing or {}

    if status.state == "Degraded" then
      return { status = "Degraded", message = conditions.Degraded.message }
    elseif status.state == "Paused" then
      -- Argo CD waits on "Suspended", which would block the sync that lifts the pause.
      return { status = "Healthy", message = ready.message }
    elseif ready.status ~= "True" then
      return { status = "Progressing", message = ready.message }
    elseif progressing.reason == "RollingOut" then
      -- A rollout lasts until the last old session ends, and no later sync may have to wait for that.
      return { status = "Healthy", message = progressing.message }
    end
    -- A pool that adds Pods for its visitors, or is full, is doing its job.
    return { status = "Healthy", message = ready.message }
