/* Growing arrays and integers in a fixed byte order. Nothing here locks. */
#ifndef CBM_FORMATS_BYTES_H
#define CBM_FORMATS_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CBM_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define CBM_MIN(a, b) ((a) < (b) ? (a) : (b))
#define CBM_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Makes the malloc'd array `*array_pointer` hold `needed` items. False leaves it as it was. */
bool cbm_grow(void *array_pointer, size_t *capacity, size_t needed, size_t item_size);

/* Bytes being built; zero is empty. After a failed allocation `failed` stays set and further
 * puts do nothing, so a writer checks once, at its end. */
struct cbm_buffer {
    uint8_t *data;
    size_t size, capacity;
    bool failed;
};

void cbm_buffer_put(struct cbm_buffer *buffer, const void *bytes, size_t size);
void cbm_buffer_fill(struct cbm_buffer *buffer, uint8_t value, size_t size);
void cbm_buffer_put8(struct cbm_buffer *buffer, unsigned value);
void cbm_buffer_put_le16(struct cbm_buffer *buffer, unsigned value);
void cbm_buffer_put_le32(struct cbm_buffer *buffer, uint32_t value);
void cbm_buffer_free(struct cbm_buffer *buffer);

static inline unsigned cbm_le16(const uint8_t *p)
{
    return p[0] | (unsigned)p[1] << 8;
}

static inline unsigned cbm_be16(const uint8_t *p)
{
    return (unsigned)p[0] << 8 | p[1];
}

static inline uint32_t cbm_le32(const uint8_t *p)
{
    return cbm_le16(p) | (uint32_t)cbm_le16(p + 2) << 16;
}

static inline void cbm_set_le16(uint8_t *p, unsigned value)
{
    p[0] = (uint8_t)value;
    p[1] = (uint8_t)(value >> 8);
}

static inline void cbm_set_le32(uint8_t *p, uint32_t value)
{
    cbm_set_le16(p, value & 0xFFFF);
    cbm_set_le16(p + 2, value >> 16);
}

#endif
