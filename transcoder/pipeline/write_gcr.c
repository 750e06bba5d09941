#include "transcoder/pipeline/writer.h"

enum cbm_status cbm_write_gcr(struct cbm_write_job *job, struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_UNSUPPORTED, "%s cannot write tracks yet; use --transfer dos",
                    job->drive->name);
}
