#include "lib/base/beat.h"
#include "lib/base/text.h"
#include "lib/store/parts.h"
#include "lib/store/summary.h"

#include <stdlib.h>
#include <string.h>

/* Bounds the memory for a pack that is polled as fast as the line allows. */
#define RECENT_MAX 4096
/* A prime above the number of subjects, so that two epochs' summaries of one interval get different keys. */
#define EPOCH_STRIDE 8209

struct recent {
    STAILQ_ENTRY(recent) link;
    int64_t key, mono_us;
    struct encoded body;
};

struct track {
    char subject[SUBJECT_SIZE];
    int64_t history_due_us;

    struct summary *summary; /* or NULL */
    int64_t start_ms, end_ms;
    bool summary_changed;

    STAILQ_HEAD(, recent) recent; /* what the flight recorder would keep if an alarm came now */
    size_t recent_count;
    int64_t recording_until_us;
};

static struct track *track_of(struct archive *archive, const char *subject)
{
    for (size_t tried = 0; tried < archive->track_count; tried++) {
        archive->next_track = (archive->next_track + 1) % archive->track_count;
        if (strcmp(archive->tracks[archive->next_track]->subject, subject) == 0)
            return archive->tracks[archive->next_track];
    }
    struct track *track = xcalloc(1, sizeof *track);
    text_copy(track->subject, sizeof track->subject, subject);
    STAILQ_INIT(&track->recent);
    archive->tracks = xreallocarray(archive->tracks, archive->track_count + 1, sizeof(struct track *));
    archive->tracks[archive->track_count++] = track;
    return track;
}

static void forget_oldest(struct track *track)
{
    struct recent *oldest = STAILQ_FIRST(&track->recent);
    STAILQ_REMOVE_HEAD(&track->recent, link);
    track->recent_count--;
    free(oldest->body.data);
    free(oldest);
}

static void forget_stale(const struct archive *archive, struct track *track, int64_t now_us)
{
    int64_t since_us = now_us - archive->settings.flight_recorder_ms * US_PER_MS;
    while (track->recent_count > RECENT_MAX ||
           (track->recent_count > 0 && STAILQ_FIRST(&track->recent)->mono_us < since_us))
        forget_oldest(track);
}

static void write_recent(struct archive *archive, struct track *track)
{
    while (track->recent_count > 0) {
        const struct recent *oldest = STAILQ_FIRST(&track->recent);
        row_insert(archive, "flight", oldest->key, track->subject, oldest->body);
        forget_oldest(track);
    }
}

static void write_summary(struct archive *archive, struct track *track)
{
    if (!track->summary_changed)
        return;
    json_t *stored = json_pack("{so}", "interval_s", json_milli(track->end_ms - track->start_ms));
    summary_to_stored(track->summary, stored);
    struct encoded body = encoding_pack(stored);
    int64_t low_bits = subject_id(archive, track->subject) + archive->epoch.id * EPOCH_STRIDE;
    row_insert(archive, "summaries", key_of(track->start_ms, (uint64_t)low_bits), track->subject, body);
    track->summary_changed = false;
    free(body.data);
    json_decref(stored);
}

static void summarise(struct archive *archive, struct track *track, int64_t time_ms, const json_t *sample)
{
    if (!track->summary || time_ms >= track->end_ms) {
        int64_t interval_ms = archive->settings.summary_interval_ms;
        int64_t aligned_ms = time_ms - time_ms % interval_ms;
        write_summary(archive, track);
        summary_free(track->summary);
        track->summary = summary_new();
        track->start_ms = MAX(aligned_ms, track->end_ms); /* a reload may have lengthened the interval */
        track->end_ms = aligned_ms + interval_ms;
    }
    summary_add_sample(track->summary, sample);
    track->summary_changed = true;
}

void recorder_add(struct archive *archive, const struct record *record, json_t *sample)
{
    struct track *track = track_of(archive, record->subject);
    summarise(archive, track, record->when.wall_ms, sample);

    struct recent *recent = xcalloc(1, sizeof *recent);
    recent->key = key_of(record->when.wall_ms, archive->serial++);
    recent->mono_us = record->when.mono_us;
    recent->body = row_pack(sample, record->subject);
    if (beat_is_due(&track->history_due_us, recent->mono_us,
                    archive->settings.history_interval_ms * US_PER_MS))
        row_insert(archive, "history", recent->key, track->subject, recent->body);

    STAILQ_INSERT_TAIL(&track->recent, recent, link);
    track->recent_count++;
    if (record->when.mono_us <= track->recording_until_us)
        write_recent(archive, track);
    forget_stale(archive, track, record->when.mono_us);
}

void recorder_trigger(struct archive *archive, const char *subject, struct moment when)
{
    if (archive->settings.flight_recorder_ms == 0)
        return;
    struct track *track = track_of(archive, subject);
    forget_stale(archive, track, when.mono_us);
    write_recent(archive, track);
    track->recording_until_us = when.mono_us + archive->settings.flight_recorder_ms * US_PER_MS;
}

static void track_free(struct track *track)
{
    while (track->recent_count > 0)
        forget_oldest(track);
    summary_free(track->summary);
    free(track);
}

void recorder_summarise(struct archive *archive, struct moment now)
{
    size_t kept = 0;
    for (size_t i = 0; i < archive->track_count; i++) {
        struct track *track = archive->tracks[i];
        write_summary(archive, track);
        if (now.mono_us - MAX(track->history_due_us, track->recording_until_us) > 2 * MS_PER_DAY * US_PER_MS)
            track_free(track);
        else
            archive->tracks[kept++] = track;
    }
    archive->track_count = kept;
}

void recorder_follow_clock(struct archive *archive, int64_t shift_ms)
{
    for (size_t i = 0; i < archive->track_count; i++) {
        struct track *track = archive->tracks[i];
        write_summary(archive, track);
        summary_free(track->summary);
        track->summary = NULL;
        track->end_ms = 0;
        for (struct recent *recent = STAILQ_FIRST(&track->recent); recent; recent = STAILQ_NEXT(recent, link))
            recent->key = key_of((recent->key >> KEY_TIME_SHIFT) + shift_ms, (uint64_t)recent->key);
    }
}

void recorder_free(struct archive *archive)
{
    for (size_t i = 0; i < archive->track_count; i++)
        track_free(archive->tracks[i]);
    free(archive->tracks);
}
