#include "tests/rig/wire.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

bool rig_send(int socket, const void *bytes, size_t size)
{
    for (const char *next = bytes; size;) {
        ssize_t sent = send(socket, next, size, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        next += sent > 0 ? sent : 0;
        size -= sent > 0 ? (size_t)sent : 0;
    }
    return true;
}

bool rig_receive(struct rig_reader *reader, void *out, size_t size)
{
    for (size_t done = 0; done < size;) {
        if (reader->at == reader->size) {
            ssize_t got = recv(reader->socket, reader->bytes, sizeof reader->bytes, 0);
            if (got == 0 || (got < 0 && errno != EINTR))
                return false;
            reader->at = 0;
            reader->size = got > 0 ? (size_t)got : 0;
        }
        size_t part = reader->size - reader->at;
        if (part > size - done)
            part = size - done;
        if (out)
            memcpy((uint8_t *)out + done, reader->bytes + reader->at, part);
        reader->at += part;
        done += part;
    }
    return true;
}
