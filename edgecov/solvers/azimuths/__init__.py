"""The search over azimuths alone, which is all that most cameras need."""
