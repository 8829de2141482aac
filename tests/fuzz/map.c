/* A map, and then its driver at work. After TURN_END, the input goes on with the turns of a dialogue. */
#include "protocols/map/map.h"
#include "protocols/map/layout.h"
#include "protocols/map/sim.h"
#include "tests/fuzz/dialogue.h"

#include <stdlib.h>
#include <string.h>

static void seed(void)
{
    for (int use = 0; use < 4; use++)
        seed_add_files(use, "tests/fuzz/seeds/map*.yaml");
    seed_add_files(0, "config/maps/*.yaml");
    seed_add_examples(0, "docs/maps.md", "", "");
}

static void use_driver(const struct driver *driver, unsigned use, struct bytes turns)
{
    static const char *const requests[] = {
        NULL,
        "{\"command\": \"param\", \"operation\": \"set\", \"values\": {\"cell_overvoltage.trip_v\": 3.6}}",
        "{\"command\": \"switch\", \"switch\": \"charge\", \"on\": false}",
        "{\"command\": \"shutdown\"}",
    };
    struct sim_board board = map_sim_board_make(driver);
    struct dialogue dialogue;
    struct error error;
    int address = ADDRESS_NONE;
    require(driver_resolve_address(driver, &address, &error), "%s", error.message);
    dialogue_begin(&dialogue, driver, &board, address, 0);
    dialogue.turns = turns;
    if (requests[use % COUNT_OF(requests)]) {
        json_t *request = json_loads(requests[use % COUNT_OF(requests)], 0, NULL);
        dialogue_act(&dialogue, request);
        json_decref(request);
    } else {
        dialogue_poll(&dialogue);
        dialogue_probe(&dialogue);
    }
    dialogue_end(&dialogue);
}

static void run(struct bytes input)
{
    struct reader reader = reader_of(input);
    unsigned use = read_u8(&reader);
    if (reader_left(&reader) == 0)
        return;
    const uint8_t *end = memmem(reader.rest.data, reader.rest.size, TURN_END, strlen(TURN_END));
    struct bytes text = read_bytes(&reader, end ? (size_t)(end - reader.rest.data) : reader_left(&reader));
    struct map *map = xcalloc(1, sizeof *map);
    struct error error = {0};
    if (map_build("board.yaml", text, map, &error))
        use_driver(&map->driver, use, bytes_slice(reader.rest, strlen(TURN_END), reader.rest.size));
    else
        check_error(&error);
    free(map);
}

const struct fuzz_target map_target = {"map", seed, run};
