/* Finds cabinet files: the user's own, and the shipped examples. */
#pragma once

#include "lib/yaml/node.h"

/* A path with neither a slash nor a dot is first tried as the name of an example. */
MUST_CHECK struct node *cabinet_file_load(const char *path, struct error *error);
/* Each example, with the first sentence of its opening comment. */
MUST_CHECK bool cabinet_files_print(bool json, struct error *error);
