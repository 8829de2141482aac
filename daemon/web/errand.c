#include "daemon/web/errand.h"

#include <stdlib.h>

struct errand *errand_new(json_t *query)
{
    struct errand *errand = xcalloc(1, sizeof *errand);
    errand->query = query;
    return errand;
}

void errand_free(void *errand)
{
    struct errand *done = errand;
    if (!done)
        return;
    json_decref(done->query);
    json_decref(done->result);
    json_decref(done->error);
    free(done);
}
