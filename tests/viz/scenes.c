#include "viz/scenes.h"

struct scene *open_scene(struct dptsim *sim, uint64_t at_ps, int width_px, int height_px)
{
    const struct viewer_options options = {"scene.json", width_px,     height_px,
                                           at_ps,        DPTSIM_NEVER, .link = DPTSIM_NONE};
    struct scene *scene = ALLOCATE(struct scene, 1);
    struct dptsim_error error;
    if (!scene_open(scene, sim, &options, &error)) {
        FAIL("%s", error.message);
    }
    scene->is_interactive = true;
    settle(scene);
    return scene;
}

void close_scene(struct scene *scene)
{
    scene_close(scene);
    free(scene);
}

void settle(struct scene *scene)
{
    while (!session_advance(&scene->session, scene->session.motion == STEPPING, INFINITY)) {
    }
    scene_draw(scene);
}

struct box find_hotspot(const struct scene *scene, enum intent_kind kind, uint64_t index)
{
    for (size_t i = 0; i < scene->hotspot_count; i++) {
        if (scene->hotspots[i].intent.kind == kind && scene->hotspots[i].intent.index == index) {
            return scene->hotspots[i].box;
        }
    }
    FAIL("no hotspot has intent %d for %llu", kind, (unsigned long long)index);
}

const struct label *find_label(const struct canvas *canvas, const char *part)
{
    for (size_t i = 0; i < canvas->label_count; i++) {
        if (strstr(canvas->labels[i].whole.text, part)) {
            return &canvas->labels[i];
        }
    }
    FAIL("nothing drawn says \"%s\"", part);
}

void click(struct scene *scene, struct point point)
{
    scene_move_pointer(scene, point);
    scene_press(scene);
    scene_release(scene);
    scene->pointer = (struct point){-1, -1};
    settle(scene);
}

uint32_t pixel_at(const struct canvas *canvas, struct point point)
{
    return canvas->pixels[canvas_px(canvas, point.y) * canvas->width_px + canvas_px(canvas, point.x)];
}

double height_of_colour(const struct canvas *canvas, struct box box, double x, uint32_t colour)
{
    int count = 0;
    for (int y = canvas_px(canvas, box.y); y < canvas_px(canvas, box_bottom(box)); y++) {
        count += canvas->pixels[y * canvas->width_px + canvas_px(canvas, x)] == colour;
    }
    return count / canvas->scale;
}

void expect_tidy_labels(const struct canvas *canvas, bool allows_cuts)
{
    EXPECT_BETWEEN(canvas->label_count, 1, MAX_LABELS - 1);
    for (const struct label *label = canvas->labels; label < canvas->labels + canvas->label_count; label++) {
        const struct box on_page = box_overlap(label->box, canvas->page);
        if ((label->is_cut && !allows_cuts) || on_page.w * on_page.h < label->box.w * label->box.h - 0.01) {
            FAIL("\"%s\" is cut off", label->whole.text);
        }
        for (const struct label *other = canvas->labels; other < label; other++) {
            const struct box both = box_overlap(label->box, other->box);
            if (both.w > 0.5 && both.h > 0.5) {
                FAIL("\"%s\" overlaps \"%s\"", label->whole.text, other->whole.text);
            }
        }
    }
}
