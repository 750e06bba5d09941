#include <errno.h>
#include <string.h>

#include "tests/stand_in/stand_in.h"

static void run(struct stand_in_rig *rig, uint64_t span_ns, bool until_event)
{
    rig_controller_run(&rig->controller, span_ns, until_event);
    if (rig->controller.interrupt)
        atomic_store(&rig->cancel, true);
}

static enum cbm_status status_of(const struct rig_urb *urb, const atomic_bool *cancel)
{
    if (!urb->ended)
        return cbm_cancelled(cancel) ? CBM_ERR_CANCELLED : CBM_ERR_TIMEOUT;
    return urb->status == 0            ? CBM_OK
           : urb->status == -ESHUTDOWN ? CBM_ERR_NO_DEVICE
                                       : CBM_ERR_DEVICE;
}

static enum cbm_status transfer(struct stand_in *self, struct stand_in_transfer *request)
{
    struct stand_in_rig *rig = (struct stand_in_rig *)self;
    const struct rig_device *device = rig->controller.device;
    struct rig_urb *urb = rig_submit(&rig->controller, 0, request->endpoint, request->size);
    if (request->setup) {
        urb->data[0] = request->setup->type;
        urb->data[1] = request->setup->request;
        cbm_set_le16(urb->data + 2, request->setup->value);
        cbm_set_le16(urb->data + 4, request->setup->index);
        cbm_set_le16(urb->data + 6, request->setup->length);
    }
    if (request->size && !rig_urb_is_in(urb))
        memcpy(rig_urb_payload(urb), request->data, request->size);
    uint64_t end_ns = device->now_ns + (uint64_t)(request->timeout * 1e9);
    while (!urb->ended && device->now_ns < end_ns && !cbm_cancelled(request->cancel))
        run(rig, end_ns - device->now_ns, true);
    request->moved = urb->moved;
    if (urb->moved && rig_urb_is_in(urb))
        memcpy(request->data, rig_urb_payload(urb), urb->moved);
    enum cbm_status status = status_of(urb, request->cancel);
    rig_remove(&rig->controller, urb);
    return status;
}

static double seconds(struct stand_in *self)
{
    return (double)((struct stand_in_rig *)self)->controller.device->now_ns * 1e-9;
}

static void sleep_for(struct stand_in *self, double span)
{
    run((struct stand_in_rig *)self, (uint64_t)(span * 1e9), false);
}

enum cbm_status stand_in_rig_start(struct stand_in_rig *rig, const struct rig_adapter *adapter,
                                   const struct rig_options *options, struct cbm_error *err)
{
    struct rig_device *device = NULL;
    CBM_TRY(adapter->create(options, &device, err));
    rig->stand_in = (struct stand_in){transfer, seconds, sleep_for};
    rig_controller_start(&rig->controller, device);
    stand_in_use(&rig->stand_in);
    return CBM_OK;
}
