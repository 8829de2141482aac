#include "lib/alarm/filter.h"

#include <fnmatch.h>

bool globs_match(const struct globs *globs, const char *name)
{
    for (size_t i = 0; *name && i < globs->count; i++)
        if (fnmatch(globs->at[i], name, 0) == 0)
            return true;
    return globs->count == 0;
}

bool alarm_filter_matches(const struct alarm_filter *filter, const struct alarm *alarm, const char *pack)
{
    return alarm->severity >= filter->least &&
           (filter->source == SOURCE_ANY || filter->source == (int)alarm->source) &&
           globs_match(&filter->names, alarm->name) && globs_match(&filter->packs, pack);
}
