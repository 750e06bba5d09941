#include "formats/bytes.h"

#include <stdlib.h>
#include <string.h>

bool cbm_grow(void *array_pointer, size_t *capacity, size_t needed, size_t item_size)
{
    if (needed <= *capacity)
        return true;
    if (needed > SIZE_MAX / 2 / item_size)
        return false;
    size_t wanted = CBM_MAX(needed, 2 * *capacity);
    void *array;
    memcpy(&array, array_pointer, sizeof array);
    array = realloc(array, wanted * item_size);
    if (!array)
        return false;
    memcpy(array_pointer, &array, sizeof array);
    *capacity = wanted;
    return true;
}

static uint8_t *extend(struct cbm_buffer *buffer, size_t size)
{
    if (buffer->failed || size == 0)
        return NULL;
    if (size > SIZE_MAX - buffer->size ||
        !cbm_grow(&buffer->data, &buffer->capacity, buffer->size + size, 1)) {
        buffer->failed = true;
        return NULL;
    }
    buffer->size += size;
    return buffer->data + buffer->size - size;
}

void cbm_buffer_put(struct cbm_buffer *buffer, const void *bytes, size_t size)
{
    uint8_t *room = extend(buffer, size);
    if (room)
        memcpy(room, bytes, size);
}

void cbm_buffer_fill(struct cbm_buffer *buffer, uint8_t value, size_t size)
{
    uint8_t *room = extend(buffer, size);
    if (room)
        memset(room, value, size);
}

void cbm_buffer_put8(struct cbm_buffer *buffer, unsigned value)
{
    cbm_buffer_fill(buffer, (uint8_t)value, 1);
}

void cbm_buffer_put_le16(struct cbm_buffer *buffer, unsigned value)
{
    uint8_t bytes[2];
    cbm_set_le16(bytes, value);
    cbm_buffer_put(buffer, bytes, sizeof bytes);
}

void cbm_buffer_put_le32(struct cbm_buffer *buffer, uint32_t value)
{
    uint8_t bytes[4];
    cbm_set_le32(bytes, value);
    cbm_buffer_put(buffer, bytes, sizeof bytes);
}

void cbm_buffer_free(struct cbm_buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct cbm_buffer){0};
}
