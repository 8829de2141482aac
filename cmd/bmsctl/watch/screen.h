/* Lays the screen out and draws it. */
#pragma once

#include "cmd/bmsctl/watch/scene.h"
#include "cmd/bmsctl/watch/terminal.h"

/* Scrolls the scene's lists as far as the size demands. */
void screen_draw(const struct terminal *terminal, struct scene *scene, int lines, int64_t now_us);
