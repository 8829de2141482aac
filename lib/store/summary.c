#include "lib/store/summary.h"

#include "lib/base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum statistic {
    MINIMUM,
    MEAN,
    MAXIMUM,
};

struct spread {
    int64_t least_milli, most_milli, weight;
    double sum_milli;
};

struct quantity {
    char name[NAME_SIZE];
    bool is_list;
    size_t count; /* 1 unless it is a list */
    struct spread *spreads;
};

struct summary {
    int64_t samples;
    size_t count, next; /* the search starts at `next`: samples keep their order of keys */
    struct quantity *quantities;
    json_t *names; /* for each of `name_lists` that was known, an object whose keys are the names */
};

static const char *const name_lists[] = {"protections", "warnings", "alarms", NULL};
/* Numbers that measure nothing. */
static const char *const labels[] = {"seq",
                                     "balancing_cells",
                                     "samples",
                                     "interval_s",
                                     "cell_min_cell",
                                     "cell_max_cell",
                                     "temperature_min_probe",
                                     "temperature_max_probe",
                                     NULL};

static bool is_among(const char *const list[], const char *key)
{
    while (*list && strcmp(*list, key) != 0)
        list++;
    return *list != NULL;
}

struct summary *summary_new(void)
{
    struct summary *summary = xcalloc(1, sizeof *summary);
    summary->names = json_object();
    return summary;
}

void summary_free(struct summary *summary)
{
    if (!summary)
        return;
    for (size_t i = 0; i < summary->count; i++)
        free(summary->quantities[i].spreads);
    free(summary->quantities);
    json_decref(summary->names);
    free(summary);
}

static struct quantity *quantity_named(struct summary *summary, const char *name)
{
    for (size_t tried = 0; tried < summary->count; tried++) {
        struct quantity *quantity = &summary->quantities[summary->next];
        summary->next = (summary->next + 1) % summary->count;
        if (strncmp(quantity->name, name, NAME_SIZE - 1) == 0)
            return quantity;
    }
    summary->quantities = xreallocarray(summary->quantities, summary->count + 1, sizeof(struct quantity));
    struct quantity *quantity = &summary->quantities[summary->count++];
    *quantity = (struct quantity){0};
    text_copy(quantity->name, sizeof quantity->name, name);
    return quantity;
}

static void widen(struct spread *spread, const json_t *const values[], size_t index, int64_t weight)
{
    int64_t milli[MAXIMUM + 1];
    for (int i = MINIMUM; i <= MAXIMUM; i++)
        if (!json_to_milli(json_is_array(values[i]) ? json_array_get(values[i], index) : values[i],
                           &milli[i]))
            return;
    spread->least_milli = spread->weight ? MIN(spread->least_milli, milli[MINIMUM]) : milli[MINIMUM];
    spread->most_milli = spread->weight ? MAX(spread->most_milli, milli[MAXIMUM]) : milli[MAXIMUM];
    spread->sum_milli += (double)milli[MEAN] * (double)weight;
    spread->weight += weight;
}

/* `values` has a number, or a list of numbers and nulls, for each statistic. */
static void add_values(struct summary *summary, const char *key, const json_t *const values[], int64_t weight)
{
    const json_t *first = json_is_array(values[MEAN]) ? json_array_get(values[MEAN], 0) : values[MEAN];
    bool is_list = first != values[MEAN];
    if (!(json_is_number(first) || (is_list && json_is_null(first))) || is_among(labels, key))
        return;
    struct quantity *quantity = quantity_named(summary, key);
    size_t count = is_list ? json_array_size(values[MEAN]) : 1;
    quantity->is_list = is_list;
    if (count > quantity->count) {
        quantity->spreads = xreallocarray(quantity->spreads, count, sizeof(struct spread));
        memset(quantity->spreads + quantity->count, 0, (count - quantity->count) * sizeof(struct spread));
        quantity->count = count;
    }
    for (size_t i = 0; i < count; i++)
        widen(&quantity->spreads[i], values, i, weight);
}

static void add_names(struct summary *summary, const char *key, const json_t *list)
{
    if (!json_object_get(summary->names, key))
        json_object_set_new(summary->names, key, json_object());
    for (size_t i = 0; i < json_array_size(list); i++)
        json_object_set_new(json_object_get(summary->names, key), json_string_value(json_array_get(list, i)),
                            json_true());
}

static void add(struct summary *summary, const json_t *object, bool stored, int64_t weight)
{
    const char *key = NULL;
    json_t *value = NULL;
    summary->samples += weight;
    json_object_foreach ((json_t *)object, key, value) {
        const json_t *values[MAXIMUM + 1];
        for (size_t i = MINIMUM; i <= MAXIMUM; i++)
            values[i] = stored ? json_array_get(value, i) : value;
        if (json_is_array(value) && is_among(name_lists, key))
            add_names(summary, key, value);
        else
            add_values(summary, key, values, weight);
    }
}

void summary_add_sample(struct summary *summary, const json_t *sample)
{
    add(summary, sample, false, 1);
}

void summary_add_stored(struct summary *summary, const json_t *stored)
{
    json_int_t samples = json_get_integer(stored, "samples");
    if (samples > 0 && samples <= INT32_MAX)
        add(summary, stored, true, samples);
}

static json_t *spread_to_json(const struct spread *spread, enum statistic statistic)
{
    if (spread->weight == 0)
        return json_null();
    if (statistic == MEAN)
        return json_milli(llround(spread->sum_milli / (double)spread->weight));
    return json_milli(statistic == MINIMUM ? spread->least_milli : spread->most_milli);
}

static json_t *quantity_to_json(const struct quantity *quantity, enum statistic statistic)
{
    if (!quantity->is_list)
        return spread_to_json(quantity->spreads, statistic);
    json_t *list = json_array();
    for (size_t i = 0; i < quantity->count; i++)
        json_array_append_new(list, spread_to_json(&quantity->spreads[i], statistic));
    return list;
}

static void names_to_json(const struct summary *summary, json_t *object)
{
    const char *key = NULL;
    json_t *set = NULL;
    json_object_foreach (summary->names, key, set) {
        json_t *list = json_array();
        for (void *at = json_object_iter(set); at; at = json_object_iter_next(set, at))
            json_array_append_new(list, json_string(json_object_iter_key(at)));
        json_object_set_new(object, key, list);
    }
}

void summary_to_stored(const struct summary *summary, json_t *object)
{
    json_object_set_new(object, "samples", json_integer(summary->samples));
    for (size_t i = 0; i < summary->count; i++) {
        const struct quantity *quantity = &summary->quantities[i];
        json_object_set_new(object, quantity->name,
                            json_pack("[ooo]", quantity_to_json(quantity, MINIMUM),
                                      quantity_to_json(quantity, MEAN), quantity_to_json(quantity, MAXIMUM)));
    }
    names_to_json(summary, object);
}

static json_t *statistic_to_json(const struct summary *summary, enum statistic statistic, json_t *object)
{
    for (size_t i = 0; i < summary->count; i++)
        json_object_set_new(object, summary->quantities[i].name,
                            quantity_to_json(&summary->quantities[i], statistic));
    return object;
}

void summary_to_row(const struct summary *summary, json_t *object)
{
    json_object_set_new(object, "samples", json_integer(summary->samples));
    names_to_json(summary, statistic_to_json(summary, MEAN, object));
    json_object_set_new(object, "min", statistic_to_json(summary, MINIMUM, json_object()));
    json_object_set_new(object, "max", statistic_to_json(summary, MAXIMUM, json_object()));
}
