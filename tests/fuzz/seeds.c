/* Seeds are made, not stored: a target first writes them to the folder in CBM_FUZZ_SEEDS. */
#include <stdio.h>
#include <zlib.h>

#include "formats/file.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);

__attribute__((weak)) void fuzz_make_seeds(void)
{
}

void fuzz_seed(const void *bytes, size_t size)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/seed-%zu-%08lx", getenv("CBM_FUZZ_SEEDS"), size,
             crc32_z(0, bytes, size));
    fuzz_require(cbm_file_write(path, bytes, size, true, NULL) == CBM_OK);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    if (getenv("CBM_FUZZ_SEEDS"))
        fuzz_make_seeds();
    return 0;
}
