#include "viz/libraries.h"

#include <dlfcn.h>

struct import {
    const char *name;
    size_t offset;
};

#define IMPORT(name) {#name, offsetof(struct libraries, name)},
static const struct {
    const char *file;
    const struct import *imports;
} LIBRARIES[] = {
    {"libSDL2-2.0.so.0", (const struct import[]){SDL_FUNCTIONS(IMPORT){0}}},
    {"libSDL2_ttf-2.0.so.0", (const struct import[]){TTF_FUNCTIONS(IMPORT){0}}},
    {"libSDL2_image-2.0.so.0", (const struct import[]){IMAGE_FUNCTIONS(IMPORT){0}}},
    {"libfontconfig.so.1", (const struct import[]){FONTCONFIG_FUNCTIONS(IMPORT){0}}},
};

bool libraries_load(struct libraries *libraries, struct dptsim_error *error)
{
    for (size_t i = 0; i < LENGTH_OF(LIBRARIES); i++) {
        void *library = dlopen(LIBRARIES[i].file, RTLD_NOW);
        for (const struct import *import = LIBRARIES[i].imports; import->name; import++) {
            void *function = library ? dlsym(library, import->name) : NULL;
            if (!function) {
                return give_up(error,
                               "drawing needs SDL2, SDL2_ttf 2.20, SDL2_image and fontconfig, which `make "
                               "setup` installs: %s",
                               dlerror());
            }
            memcpy((char *)libraries + import->offset, &function, sizeof function);
        }
    }
    return true;
}
