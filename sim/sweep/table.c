#include "sweep/table.h"

#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>

#include "scenario/json_file.h"

enum { MAX_TABLE_BYTES = 1 << 30 };

static const char DIGITS[] = "0123456789";

static bool is_number(const char *text)
{
    text += *text == '-' || *text == '+';
    size_t digits = strspn(text, DIGITS);
    text += digits;
    if (*text == '.') {
        digits += strspn(text + 1, DIGITS);
        text += 1 + strspn(text + 1, DIGITS);
    }
    if (digits > 0 && (*text == 'e' || *text == 'E')) {
        text += 1 + (text[1] == '-' || text[1] == '+');
        digits = strspn(text, DIGITS);
        text += digits;
    }
    return digits > 0 && *text == '\0';
}

void table_write_cell(FILE *file, const char *text)
{
    const char *first = text;
    while (*first && (unsigned char)*first <= ' ') {
        first++;
    }
    /* Where the comma is the decimal mark, spreadsheets split at semicolons. */
    const char *quote = strpbrk(text, ",;\"") ? "\"" : "";
    fprintf(file, "%s%s", quote, *first && strchr("=+-@", *first) && !is_number(first) ? "'" : "");
    for (; *text; text++) {
        if (*text == '"') {
            fputc('"', file);
        }
        fputc((unsigned char)*text < ' ' ? ' ' : *text, file);
    }
    fputs(quote, file);
}

void table_write(const struct table *table, FILE *file)
{
    fprintf(file, "%s\n", table->header);
    for (uint32_t i = 0; i < table->row_count; i++) {
        fprintf(file, "%s\n", table->rows[i]);
    }
}

bool table_read(struct table *table, const char *path, struct arena *arena, struct problem *problem)
{
    static const char BYTE_ORDER_MARK[] = "\xef\xbb\xbf";
    struct stat status;
    size_t bytes = 0;
    const bool has_size = stat(path, &status) == 0 && S_ISREG(status.st_mode);
    char *text =
        file_read(path, has_size ? min_u64((uint64_t)status.st_size, MAX_TABLE_BYTES) : MAX_FILE_BYTES,
                  &bytes, arena, problem);
    if (!text) {
        return false;
    }
    if (bytes == 0 || strlen(text) != bytes || text[bytes - 1] != '\n') {
        return complain(problem, "%s is not a whole table from a sweep", path);
    }
    size_t lines = 0;
    for (size_t i = 0; i < bytes; i++) {
        lines += text[i] == '\n';
    }
    text += strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0 ? strlen(BYTE_ORDER_MARK) : 0;
    char *rest = NULL;
    *table = (struct table){strtok_r(text, "\r\n", &rest), ARENA_NEW(arena, const char *, lines), 0};
    for (const char *row = NULL; table->row_count < lines && (row = strtok_r(NULL, "\r\n", &rest));) {
        table->rows[table->row_count++] = row;
    }
    const struct cells names = table_split(table->header ? table->header : "", arena);
    return table_key_count(&names) < names.count ||
           complain(problem, "%s is not a table from a sweep: it has no column \"" VERDICT_COLUMN "\"", path);
}

struct cells table_split(const char *line, struct arena *arena)
{
    size_t most = 1;
    for (const char *at = line; *at; at++) {
        most += *at == ',';
    }
    char *out = ARENA_NEW(arena, char, strlen(line) + 1);
    struct cells cells = {ARENA_NEW(arena, const char *, most), 1};
    cells.texts[0] = out;
    for (bool is_quoted = false; *line; line++) {
        if (*line == '"' && is_quoted && line[1] == '"') {
            *out++ = *line++;
        } else if (*line == '"') {
            is_quoted = !is_quoted;
        } else if (*line == ',' && !is_quoted) {
            cells.texts[cells.count++] = ++out;
        } else {
            *out++ = *line;
        }
    }
    return cells;
}

uint32_t table_key_count(const struct cells *header)
{
    uint32_t count = 0;
    while (count < header->count && strcmp(header->texts[count], VERDICT_COLUMN) != 0) {
        count++;
    }
    return count;
}

uint64_t table_hash(const struct table *table)
{
    uint64_t hash = stored_hash_line(STORED_HASH_START, table->header);
    for (uint32_t i = 0; i < table->row_count; i++) {
        hash = stored_hash_line(hash, table->rows[i]);
    }
    return hash;
}

uint64_t stored_hash_bytes(uint64_t hash, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        hash = (hash ^ bytes[i]) * UINT64_C(0x100000001b3);
    }
    return hash;
}

uint64_t stored_hash_line(uint64_t hash, const char *text)
{
    return stored_hash_bytes(stored_hash_bytes(hash, (const uint8_t *)text, strlen(text)),
                             (const uint8_t *)"\n", 1);
}

uint64_t stored_hash_number(uint64_t hash, uint64_t number)
{
    for (uint32_t shift = 0; shift < 64; shift += 8) {
        hash = stored_hash_bytes(hash, &(uint8_t){(uint8_t)(number >> shift)}, 1);
    }
    return hash;
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    INVARIANT(length >= 0);
    char *text = ARENA_NEW(arena, char, (size_t)length + 1);
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}
